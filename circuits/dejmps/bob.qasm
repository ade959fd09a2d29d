OPENQASM 2.0;
include "qelib1.inc";
// qdistill: "bob"
// protocol: "dejmps"
// inputs: [0, 1]
// kept: [0]
// measured: [1]
// shift: "II"
// accept: {"0": "I"}
// checksum: 2987255441
gate gyx q0,q1 { sdg q0; h q0; h q1; cz q0,q1; sdg q0; sdg q1; h q0; s q0; h q1; }
gate gxdg q0 { h q0; s q0; h q0; }
gate gzdg q0 { s q0; }
qreg q[2];
creg c[1];
gyx q[0],q[1];
gxdg q[0];
gzdg q[0];
measure q[1] -> c[0];
