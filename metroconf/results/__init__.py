"""Records, regions and their JSON form."""
