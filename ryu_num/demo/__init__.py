"""`ryu-num demo`: what happens in it (script), how it is run (performance), and what the user sees."""
