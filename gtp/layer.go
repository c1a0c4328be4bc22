package gtp

import (
	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
)

// LayerType is the gopacket layer of both planes. Importing this package makes it the decoder of
// ports 2123 and 2152, in place of gopacket's GTPv1U, which misplaces optional fields when it
// writes and can panic when it reads.
var LayerType = gopacket.RegisterLayerType(ControlPort, gopacket.LayerTypeMetadata{
	Name: "GTPv1", Decoder: gopacket.DecodeFunc(decodeLayer),
})

func init() {
	layers.RegisterUDPPortLayerType(ControlPort, LayerType)
	layers.RegisterUDPPortLayerType(UserPort, LayerType)
}

// Layer is a [Message] as a [gopacket.DecodingLayer] and a [gopacket.SerializableLayer].
type Layer struct {
	Message
	contents []byte
}

func decodeLayer(data []byte, p gopacket.PacketBuilder) error {
	l := new(Layer)
	if err := l.DecodeFromBytes(data, p); err != nil {
		return err
	}
	p.AddLayer(l)
	return p.NextDecoder(l.NextLayerType())
}

// LayerType returns [LayerType].
func (*Layer) LayerType() gopacket.LayerType { return LayerType }

// CanDecode returns [LayerType].
func (*Layer) CanDecode() gopacket.LayerClass { return LayerType }

// LayerContents returns the header and the elements.
func (l *Layer) LayerContents() []byte { return l.contents }

// LayerPayload returns what a G-PDU carries.
func (l *Layer) LayerPayload() []byte { return l.Payload }

// DecodeFromBytes decodes a message.
func (l *Layer) DecodeFromBytes(data []byte, _ gopacket.DecodeFeedback) error {
	if err := l.Decode(data); err != nil {
		return err
	}
	l.contents = data[:fixedSize+int(number(data[2:4]))-len(l.Payload)]
	return nil
}

// NextLayerType returns the layer that a G-PDU carries.
func (l *Layer) NextLayerType() gopacket.LayerType {
	switch {
	case len(l.Payload) == 0:
		return gopacket.LayerTypeZero
	case l.Payload[0]>>4 == 4:
		return layers.LayerTypeIPv4
	case l.Payload[0]>>4 == 6:
		return layers.LayerTypeIPv6
	}
	return gopacket.LayerTypePayload
}

// SerializeTo puts the header and the elements in front of the layers in b. It always sets the length.
func (l *Layer) SerializeTo(b gopacket.SerializeBuffer, _ gopacket.SerializeOptions) error {
	head := (&Message{Header: l.Header, IEs: l.IEs}).Append(nil)
	setLength(head, len(head)+len(b.Bytes()))
	room, err := b.PrependBytes(len(head))
	copy(room, head)
	return err
}
