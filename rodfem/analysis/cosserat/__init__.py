"""The geometrically exact rod, which serves large deflection, buckling and vibration."""
