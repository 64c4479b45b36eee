"""Cross-sections: their outlines, their elasticity when straight and curved, their stresses."""
