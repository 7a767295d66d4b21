"""Position files, as brokers, fund houses and trading systems export them."""
