"""Energy hubs, in the three layers of objects, integration and decision."""
