"""Centerlines from files: point lists, DXF, STEP and IGES."""
