"""The host agent: keeps utilities private, negotiates rates, and paces traffic in the kernel."""
