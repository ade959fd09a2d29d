OPENQASM 2.0;
include "qelib1.inc";
// qdistill: "bob"
// protocol: "best-werner-5"
// inputs: [0, 1, 2, 3, 4]
// kept: [0]
// measured: [1, 2, 3, 4]
// shift: "IIIII"
// accept: {"0000": "I"}
// checksum: 2874661562
gate gzxdg q0,q1 { h q1; cz q0,q1; s q0; s q1; h q1; }
gate gxxdg q0,q1 { h q0; h q1; cz q0,q1; s q0; s q1; h q0; h q1; }
qreg q[5];
creg c[4];
gzxdg q[0],q[2];
gxxdg q[0],q[1];
gzxdg q[0],q[4];
gxxdg q[0],q[3];
gzxdg q[0],q[2];
gxxdg q[0],q[1];
measure q[1] -> c[0];
measure q[2] -> c[1];
measure q[3] -> c[2];
measure q[4] -> c[3];
