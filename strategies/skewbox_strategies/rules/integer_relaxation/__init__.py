"""The linear relaxation of a problem with integer variables."""
