#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The rules of locking, on the chips that work behind each imitated controller.
# boards: like-cadence like-zynq like-npcm like-bspi like-rockchip
# changes: ../raw-nexflash.dtsi
# share: long
# files: expected lock-rules.cases
. testlib.sh
# shellcheck source=expected
. /data/expected

LEFT_OUT_CHIPS="$REFUSED_CHIPS" exec sh /data/lock-rules.cases
