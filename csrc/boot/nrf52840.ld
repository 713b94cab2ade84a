boot_origin = 0;
boot_key_at = 0xF000;
INCLUDE boot/cortex_m.ld
