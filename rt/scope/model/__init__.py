"""What has arrived from the engine, and what the examiner has chosen to see. No Qt here."""
