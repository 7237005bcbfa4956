"""The pages that staff use, pressed as a clerk would."""
