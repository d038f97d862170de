"""HTML reports that need no network. They read only the warehouse."""
