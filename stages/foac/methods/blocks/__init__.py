"""Parts that several methods use. No method imports another, so an edit retrains only one."""
