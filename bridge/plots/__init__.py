"""Pictures. They import matplotlib, so commands import them only when asked for one."""
