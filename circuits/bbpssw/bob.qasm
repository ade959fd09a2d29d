OPENQASM 2.0;
include "qelib1.inc";
// qdistill: "bob"
// protocol: "bbpssw"
// inputs: [0, 1]
// kept: [0]
// measured: [1]
// shift: "II"
// accept: {"0": "I"}
// checksum: 3741364267
gate gzxdg q0,q1 { h q1; cz q0,q1; s q0; s q1; h q1; }
gate gzdg q0 { s q0; }
gate gxdg q0 { h q0; s q0; h q0; }
qreg q[2];
creg c[1];
gzxdg q[0],q[1];
gzdg q[0];
gxdg q[1];
measure q[1] -> c[0];
