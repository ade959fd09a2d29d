OPENQASM 2.0;
include "qelib1.inc";
// qdistill: "bob"
// protocol: "double-selection"
// inputs: [0, 1, 2]
// kept: [0]
// measured: [1, 2]
// shift: "III"
// accept: {"00": "I"}
// checksum: 1666160279
gate gzxdg q0,q1 { h q1; cz q0,q1; s q0; s q1; h q1; }
gate gxzdg q0,q1 { h q0; cz q0,q1; s q0; s q1; h q0; }
gate gzdg q0 { s q0; }
gate gxdg q0 { h q0; s q0; h q0; }
qreg q[3];
creg c[2];
gzxdg q[0],q[1];
gxzdg q[1],q[2];
gzdg q[0];
gxdg q[2];
measure q[1] -> c[0];
measure q[2] -> c[1];
