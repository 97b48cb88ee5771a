"""Binary telemetry: fields of bits, records and packets that follow one another, and PCM frames."""
