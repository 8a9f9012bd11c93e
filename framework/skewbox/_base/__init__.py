"""What every layer uses: errors, optional extras, safe files and the base of all parts."""
