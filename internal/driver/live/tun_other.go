//go:build !linux

package live

import (
	"errors"

	"github.com/plmn/plmn/node"
)

func (*process) OpenDevice(node.DeviceConfig, func([]node.Packet)) (node.Device, error) {
	return nil, errors.New("TUN devices are supported on Linux only")
}
