OPENQASM 2.0;
include "qelib1.inc";
// qdistill: "alice"
// protocol: "steane"
// inputs: [0, 1, 2, 3, 4, 5, 6]
// kept: [0]
// measured: [1, 2, 3, 4, 5, 6]
// shift: "IIIIIII"
// accept: {"000000": "I"}
// checksum: 3735306101
gate gxz q0,q1 { h q0; cz q0,q1; sdg q0; sdg q1; h q0; }
gate gzy q0,q1 { sdg q1; h q1; cz q0,q1; sdg q0; sdg q1; h q1; s q1; }
gate gxy q0,q1 { h q0; sdg q1; h q1; cz q0,q1; sdg q0; sdg q1; h q0; h q1; s q1; }
gate gyx q0,q1 { sdg q0; h q0; h q1; cz q0,q1; sdg q0; sdg q1; h q0; s q0; h q1; }
gate gyz q0,q1 { sdg q0; h q0; cz q0,q1; sdg q0; sdg q1; h q0; s q0; }
gate gyy q0,q1 { sdg q0; h q0; sdg q1; h q1; cz q0,q1; sdg q0; sdg q1; h q0; s q0; h q1; s q1; }
gate gy q0 { sdg q0; h q0; sdg q0; h q0; s q0; }
gate gz q0 { sdg q0; }
qreg q[7];
creg c[6];
gxz q[3],q[4];
gxz q[5],q[6];
gxz q[1],q[2];
gzy q[4],q[6];
gxy q[3],q[5];
gzy q[0],q[2];
gyx q[2],q[6];
gyz q[1],q[5];
gyy q[0],q[1];
gy q[0];
gz q[0];
gy q[1];
gy q[4];
gy q[5];
measure q[1] -> c[0];
measure q[2] -> c[1];
measure q[3] -> c[2];
measure q[4] -> c[3];
measure q[5] -> c[4];
measure q[6] -> c[5];
