"""The pages that customers see, one module for each. `portal.urls` routes to them."""
