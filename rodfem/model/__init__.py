"""A case as rods, joints, supports and loads."""
