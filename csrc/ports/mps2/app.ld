/* The application. Link with --defsym=ub_origin=ADDRESS to place it in a slot. */
ENTRY(mps2_on_reset)

SECTIONS
{
    . = DEFINED(ub_origin) ? ub_origin : 0;
    INCLUDE ports/cortex_m/sections.ld
    /* In no section, so that nothing clears it; and clear of the bootloader's stack, at the top. */
    ub_retained = 0x20038000;
    ASSERT(ub_bss_end <= ub_retained, "the variables run into the retained memory")
}
