"""The kinds of value that several tables of a case share. They are held in metres and days."""

from typing import Annotated

from pydantic import Field

from suimon.core.section import Unit
from suimon.weather.varying import Varies, Varying

Level = Annotated[float, Unit("m")]
Length = Annotated[float, Unit("m"), Field(gt=0)]
Duration = Annotated[float, Unit("d"), Field(gt=0, le=1e7)]
Flow = Annotated[float, Unit("m3/d")]
Speed = Annotated[float, Unit("m/d"), Field(gt=0)]
Salinity = Annotated[float, Unit("kg/m3"), Field(ge=0)]
Name = Annotated[str, Field(min_length=1, max_length=100)]
Levels = Annotated[Varying, Varies("m", "head")]
