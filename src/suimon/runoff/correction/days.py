"""A run without its correction, as the days on which one is trained."""

from dataclasses import dataclass

import numpy as np

from suimon.core.arrays import Floats
from suimon.runoff.correction.inputs import (
    FLOOR,
    INPUTS,
    MEMORY_SIZE,
    Scales,
    network_inputs,
    signals_of,
)
from suimon.runoff.correction.network import Network
from suimon.runoff.correction.table import Correction, unbounded
from suimon.runoff.engine import Drivers
from suimon.runoff.ensemble.running import RunningEnsemble, ahead
from suimon.runoff.model import Model

_LEAST_MEAN_MM_D = 1e-4  # so that a river that never flows has a scale too


@dataclass(frozen=True, eq=False)
class Days:
    """The members' mean flow on each day, and what a network sees of that day.

    Attributes
    ----------
    flow
        In mm/d, and sooner by the `lead`.
    inputs
        A row for each day.
    trained
        The days that give the scales, and the range beyond which the correction fades.
    """

    flow: Floats
    inputs: Floats
    temperature: Floats
    trained: slice
    scales: Scales
    southern: bool
    lead: float

    @classmethod
    def of(
        cls,
        model: Model,
        running: RunningEnsemble,
        drivers: Drivers,
        trained: slice,
        *,
        southern: bool,
        lead: float = 0.0,
        scales: Scales | None = None,
    ) -> "Days":
        """Advance a run that has just begun through all of its weather.

        By default the `scales` are those of the days that are `trained`.
        """
        stop = drivers.precip.size
        blocks = [
            signals_of(model, fluxes, drivers, steps, southern)
            for steps, fluxes in running.log(stop, inner=True)
        ]
        signals = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
        flow = ahead(np.append(signals["flow"], running.next_flow(stop)), lead)
        scales = scales or Scales(
            flow=max(float(flow[trained].mean()), _LEAST_MEAN_MM_D),
            precip=float(signals["precip"][trained].mean()),
            pet=float(signals["pet"][trained].mean()),
        )
        return cls(
            flow=flow,
            inputs=network_inputs(flow, signals, scales, np.zeros(MEMORY_SIZE)),
            temperature=signals["warmth"] - signals["frost"],
            trained=trained,
            scales=scales,
            southern=southern,
            lead=lead,
        )

    @property
    def floor(self) -> float:
        """What is added to the flow before the factor acts, in mm/d."""
        return FLOOR * self.scales.flow

    @property
    def flashiness(self) -> float:
        """The logarithm of the flow's coefficient of variation."""
        return float(np.log(self.flow[self.trained].std() / self.scales.flow + 0.01))

    def corrected(self, network: Network) -> Floats:
        """The flow that a network of this river asks for."""
        return unbounded(self.flow, network.log_factor(self.inputs), self.scales.flow)

    def correction(self, network: Network) -> Correction:
        """A network of this river, with the range of the days that it was trained on."""
        added = (self.corrected(network) - self.flow)[self.trained]
        temperature = self.temperature[self.trained]
        return Correction(
            mean_flow_mm_d=self.scales.flow,
            mean_precip_mm_d=self.scales.precip,
            southern=self.southern,
            lead=self.lead,
            highest_flow_mm_d=float(self.flow[self.trained].max()),
            largest_mm_d=float(np.abs(added).max()),
            temperatures_c=(float(temperature.min()), float(temperature.max())),
            inputs=[each.name for each in INPUTS],
            highest_inputs=self.inputs[self.trained].max(axis=0).tolist(),
            **network.to_lists(),
        )
