"""Storm wind at a site: will it reach a threshold, and how strong will it be."""
