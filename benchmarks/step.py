"""Calls one of this package's functions and prints its result as JSON."""

import json
import sys
from importlib import import_module

import django

if __name__ == "__main__":
    django.setup()
    module, function = sys.argv[1].split(".")
    step = getattr(import_module(f"benchmarks.{module}"), function)
    print(json.dumps(step(*(int(each) if each.isdigit() else each for each in sys.argv[2:]))))
