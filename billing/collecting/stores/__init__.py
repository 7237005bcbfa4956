"""What convenience stores report about the slips that they took.

Import the agent's file with `importer.SlipReturnImporter`.
"""
