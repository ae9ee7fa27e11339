"""HTTP: routes, access, the endpoint and the browser view."""
