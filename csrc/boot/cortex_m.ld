/* The bootloader, at the start of flash and below the key's page. A board's script sets
 * boot_origin and boot_key_at, and includes this. */
ENTRY(boot_on_reset)

SECTIONS
{
    .text boot_origin : {
        KEEP(*(.vectors))
        *(.text*)
        *(.rodata*)
    }
    .ARM.exidx : { *(.ARM.exidx*) }
    ASSERT(. <= boot_key_at, "the bootloader runs into its key")
    .variables : { *(.data*) *(.bss*) *(COMMON) }
    ASSERT(SIZEOF(.variables) == 0, "nothing initialises the bootloader's variables")
}
