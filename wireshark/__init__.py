"""Wireshark plugins: the Lua generator, the Lua that they share, and the generated files."""
