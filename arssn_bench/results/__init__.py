"""The format of a results folder. Only this package reads or writes one."""
