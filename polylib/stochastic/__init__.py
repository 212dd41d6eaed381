"""Gillespie's algorithm. It shares the rates with the exact solution, and none of its mathematics.

Read `gillespie` first: it is one jump of one enzyme, and `course` holds what that looks up. `turns` and
`runs` are two ways to make many jumps quickly, `plan` chooses one, and `sampling` gathers the averages.
"""
