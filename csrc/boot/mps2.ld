boot_origin = 0x21000000;
boot_key_at = 0x2100F000;
INCLUDE boot/cortex_m.ld
