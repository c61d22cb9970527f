# SPDX-License-Identifier: GPL-2.0
%YAML 1.2
---
$id: http://devicetree.org/schemas/mtd/spiflash-common.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Properties common to the chips that spiflash drives

maintainers:
  - Spiflash maintainers <maintainers@users.noreply.spiflash.example>

description:
  The label, the partitions node and the OTP nodes are those of any MTD. An OTP
  node is named otp or otp-N, has the compatible user-otp or factory-otp, and
  holds its nvmem cells in a fixed-layout node.

select: false

allOf:
  - $ref: mtd.yaml#
  - $ref: /schemas/spi/spi-peripheral-props.yaml#

properties:
  reg:
    description: The chip select.
    maxItems: 1

  spi-max-frequency:
    description:
      The fastest clock that the board's wiring carries. The limits of the chip
      and of each command apply on top of it.

  vcc-supply:
    description:
      The chip's supply, if it can be switched. The chip's power-up delay is
      observed after it is turned on.

  spiflash,power-off-in-suspend:
    type: boolean
    description:
      The supply may be switched off while the system sleeps, because nothing
      reads the chip on waking before the kernel does.

  reset-gpios:
    description:
      The chip's reset line, or the one of a switch in front of it. It is pulsed
      when the driver binds, and then left released.
    maxItems: 1

  spiflash,erase-size:
    $ref: /schemas/types.yaml#/definitions/uint32
    description:
      The erase block size to report, in bytes. It must be a multiple of the
      part's smallest erase and divide the chip, and be the size that file
      system images were made for.
    minimum: 256

  spiflash,no-verify:
    type: boolean
    description:
      Do not read writes and erases back. Worn cells then go unnoticed.

  spiflash,no-bad-block-count:
    type: boolean
    description:
      Do not read every block's bad-block mark at start-up, which takes a good
      part of the time to boot where UBI has a fastmap.

  spiflash,erase-regions:
    type: boolean
    description:
      List the chip's erase regions through MEMGETREGIONCOUNT and
      MEMGETREGIONINFO. UBI and flashrom refuse a device that lists regions,
      though UBI takes a partition of one.

required:
  - compatible
  - reg

additionalProperties: true
