"""Pages for bill runs, certificates and points.

Other pages take their buttons for charges and waivers from `charge_tasks`.
"""
