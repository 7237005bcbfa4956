"""How a contract is paid. Show `offers`, and change it with `choosing.choose_method`."""
