"""The layer of the coasts that the tests share."""

SAND = {
    "thickness": "10 m",
    "conductivity": "20 m/d",
    "porosity": 0.3,
    "longitudinal_dispersivity": "2 m",
    "transverse_dispersivity": "0.2 m",
}
