"""Bills that the mobile carrier or the electricity bill collects for us.

Call `handover.hand_over` to make a partner's next file.
"""
