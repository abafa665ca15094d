"""`foac compare`: means and paired tests over runs."""
