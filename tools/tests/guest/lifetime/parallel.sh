#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The races again, with the CPUs truly in parallel.
# share: quick long
# cpus: 2
# clock: real
# changes: ../raw-nexflash.dtsi
# files: races.sh
# shellcheck source=races.sh
. /data/races.sh
