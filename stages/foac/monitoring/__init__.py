"""What people run on their own sounds. It never imports `foac.research`."""
