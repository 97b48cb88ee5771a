"""The Earth's frames, gravity, air, field and plasma; the Sun, the Moon and the stars."""
