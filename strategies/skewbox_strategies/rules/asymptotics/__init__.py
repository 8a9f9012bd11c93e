"""The rule `asymptotics`: boxes that reach to infinity, or hold a pole."""
