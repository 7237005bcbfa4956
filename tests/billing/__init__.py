"""A folder for each stage. The tests here run random histories through all of them."""
