"""Files in and out: tables of constants, sequences, and the tracks of a genome scan."""
