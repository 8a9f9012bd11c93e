"""A sparse primal simplex method for many costs over one large polytope. It only proposes."""
