OPENQASM 2.0;
include "qelib1.inc";
// qdistill: "bob"
// protocol: "four-two-two"
// inputs: [0, 1, 2, 3]
// kept: [2, 1]
// measured: [0, 3]
// shift: "IIII"
// accept: {"00": "II"}
// checksum: 2444270846
gate gzxdg q0,q1 { h q1; cz q0,q1; s q0; s q1; h q1; }
gate gyx q0,q1 { sdg q0; h q0; h q1; cz q0,q1; sdg q0; sdg q1; h q0; s q0; h q1; }
gate gxy q0,q1 { h q0; sdg q1; h q1; cz q0,q1; sdg q0; sdg q1; h q0; h q1; s q1; }
gate gxdg q0 { h q0; s q0; h q0; }
gate gzdg q0 { s q0; }
qreg q[4];
creg c[2];
gzxdg q[1],q[3];
gzxdg q[0],q[2];
gyx q[2],q[3];
gxy q[0],q[1];
gxdg q[2];
gzdg q[2];
gzdg q[1];
measure q[0] -> c[0];
measure q[3] -> c[1];
